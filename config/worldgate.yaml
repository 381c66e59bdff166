# Worldgate's config. Check it with `worldgate check`; docs/configuration.md lists every key.
# "${NAME}" is read from the environment, or from a .env file beside this one.

host: 127.0.0.1
port: 8787

# Where worlds that call back can reach this gateway. Without it they are polled.
# publicUrl: https://gate.example.org

# Web pages that may call the API from a browser.
# cors:
#   origins: [https://app.example.org]

# Webhooks may not reach private addresses unless they are listed here.
# webhooks:
#   allow: [127.0.0.0/8]

worlds:
  rc:
    adapter: rc-together
    url: https://example.rctogether.com
    appId: "${RC_APP_ID}"
    appSecret: "${RC_APP_SECRET}"

  # mesh:
  #   adapter: mesh
  #   url: http://localhost:4000

  # city:
  #   adapter: sim-agent
  #   relayUrl: "${SIM_RELAY_URL}"     # or `url`, for the REST bridge

  # wave:
  #   adapter: wave
  #   url: https://supawave.ai
  #   accounts:
  #     scout: { clientId: "${WAVE_CLIENT_ID}", clientSecret: "${WAVE_CLIENT_SECRET}" }

  # space:
  #   adapter: spacemolt
  #   accounts:
  #     scout: { username: "${SPACEMOLT_USERNAME}", password: "${SPACEMOLT_PASSWORD}" }

  # mmo:
  #   adapter: artifacts
  #   accounts:
  #     scout: { token: "${ARTIFACTS_TOKEN}", character: Scout }

  # mori:
  #   adapter: mori
  #   url: http://localhost:3000
  #   password: "${MORI_PASSWORD}"
  #   accounts:
  #     scout: { bot: Scout }

# Relays public speech between worlds.
# bridges:
#   lobby:
#     ends: [{ world: rc }, { world: mesh, area: general }]
