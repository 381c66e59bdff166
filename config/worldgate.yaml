# Worldgate's config. Check it with `worldgate check`; docs/configuration.md lists every key.
# "${NAME}" is read from the environment, or from a .env file beside this one.

host: 127.0.0.1
port: 8787

# Webhooks may not reach private addresses unless they are listed here.
# webhooks:
#   allow: [127.0.0.0/8]

worlds:
  rc:
    adapter: rc-together
    url: https://example.rctogether.com
    appId: "${RC_APP_ID}"
    appSecret: "${RC_APP_SECRET}"
