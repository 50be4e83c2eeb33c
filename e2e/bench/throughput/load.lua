-- For wrk. Each request is for another user, so that none waits for the one before.

local count = 0

function request()
  count = count + 1
  local body = '{"kind":"group","remote_user":"sip:user' .. count ..
    '@mcx.example","target":"sip:fire-ops@mcx.example"}'
  return wrk.format("POST", nil, nil, body)
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"seconds":%f,"answers":%d,"errors":%d,"p99":%f}\n',
    summary.duration / 1e6, summary.requests,
    errors.status + errors.connect + errors.read + errors.write + errors.timeout,
    latency:percentile(99) / 1000))
end
