-- For wrk, with one thread. Its arguments are the numbers of connections, radios and groups, and
-- the values of Authorization to take turns with. load.js numbers its requests in the same way.
--
-- In the first second each connection makes one GET, and waits. A busy worker of Kamailio takes on
-- only one new connection in each round of those that it has, so without that its p99 would be
-- the time that the last connections wait for their first answer.

local ffi = require("ffi")
ffi.cdef([[
  typedef struct { long seconds, nanoseconds; } moment;
  int clock_gettime(int clock, moment *now);
]])

local CLOCK_REALTIME = 0
local WARM_UP_MS = 1000
local BODY = '{"kind":"group","remote_user":"sip:unit%d@mcx.example","target":"sip:team%d@mcx.example"}'

local moment = ffi.new("moment")
local callers, delays, greetings = {}, 0, 0
local connections, radios, groups, starts_at, worker
-- Global, so that `done` can fetch it.
sent_at = {}

local function now()
  ffi.C.clock_gettime(CLOCK_REALTIME, moment)
  return tonumber(moment.seconds) * 1e3 + tonumber(moment.nanoseconds) / 1e6
end

function setup(thread)
  worker = thread
end

function init(args)
  connections, radios, groups = tonumber(args[1]), tonumber(args[2]), tonumber(args[3])
  for index = 4, #args do
    table.insert(callers, { Host = wrk.headers.Host, Authorization = args[index] })
  end
  starts_at = now() + WARM_UP_MS
end

function delay()
  delays = delays + 1
  return delays <= connections and 0 or math.max(0, math.floor(starts_at - now()))
end

function request()
  -- wrk asks for one more than it sends, to check its syntax.
  if greetings <= connections then
    greetings = greetings + 1
    return wrk.format("GET", "/healthz")
  end
  local number = #sent_at
  sent_at[number + 1] = now()
  local body = BODY:format(number % radios, math.floor(number / radios) % groups)
  return wrk.format("POST", nil, callers[number % #callers + 1], body)
end

function done(summary, latency)
  local ended_at, errors, times = now(), summary.errors, worker:get("sent_at")
  for index, time in ipairs(times) do
    times[index] = string.format("%.3f", time)
  end
  io.write(string.format('{"endedAt":%.3f,"responses":%d,"errors":%d,"p99":%f,"sentAt":[%s]}\n',
    ended_at, summary.requests,
    errors.status + errors.connect + errors.read + errors.write + errors.timeout,
    latency:percentile(99) / 1000, table.concat(times, ",")))
end
