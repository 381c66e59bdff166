worlds:
  "__NAME__":
    adapter: ./adapter.mjs
    # The fake world in world.mjs. Keep a real password in .env, and write "${WORLD_PASSWORD}" here.
    url: http://127.0.0.1:4100
    password: let-me-in
