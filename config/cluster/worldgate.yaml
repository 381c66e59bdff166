# What every node in ../compose.yaml reads. ../worldgate.yaml has an example of each world.

store: "${REDIS_URL}"

# The log is held in Redis's memory, so this must stay well under its maxmemory.
retention:
  megabytes: 256

worlds: {}
