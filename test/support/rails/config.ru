# Real Action Cable with a stand-in for RC Together's ApiChannel. Started by ../rails.ts.
require "json"
require "logger"
require "active_support/all"
require "action_dispatch"
require "action_cable"

# The parent holds our stdin open, so the server ends with it even when it is killed.
Thread.new do
  $stdin.read
  exit!
end

STREAM = "entities".freeze
STATE = Concurrent::Hash.new.merge!(entities: [], reject: false)

class ApiConnection < ActionCable::Connection::Base
  def connect
    auth = Rack::Auth::Basic::Request.new(env)
    expected = [ENV.fetch("APP_ID"), ENV.fetch("APP_SECRET")]
    reject_unauthorized_connection unless auth.provided? && auth.basic? && auth.credentials == expected
  end
end

class ApiChannel < ActionCable::Channel::Base
  def subscribed
    return reject if STATE[:reject]

    stream_from STREAM
    transmit({ type: "world", payload: { rows: 25, cols: 40, entities: STATE[:entities] } })
  end
end

# The Origin check keeps its default: the origin must be this server's own.
cable = ActionCable.server
cable.config.cable = { "adapter" => "async" }
cable.config.logger = Logger.new($stderr, level: :error)
cable.config.connection_class = -> { ApiConnection }

controls = {
  "entities" => ->(entities) { STATE[:entities] = entities },
  "broadcast" => ->(entity) { cable.broadcast(STREAM, { type: "entity", payload: entity }) },
  "reject" => ->(flag) { STATE[:reject] = flag },
  "restart" => ->(_) { cable.restart }
}

map("/cable") { run cable }

controls.each do |name, control|
  map("/control/#{name}") do
    run(lambda do |env|
      control.call(JSON.parse(env["rack.input"].read).fetch("value"))
      [204, {}, []]
    end)
  end
end
