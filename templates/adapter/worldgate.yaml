worlds:
  "__NAME__":
    adapter: ./adapter.ts
    # The fake world in world.ts. Keep a real password in .env, and write "${WORLD_PASSWORD}" here.
    url: http://127.0.0.1:4100
    password: let-me-in
