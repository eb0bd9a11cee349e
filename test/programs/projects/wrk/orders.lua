local ANSWERS = 1500
local threads, orders = {}, {}
local sent = 0

local function sign(text)
  local hash = 5381
  for _ = 1, 500 do
    for index = 1, #text do
      hash = (hash * 33 + text:byte(index)) % 4294967291
    end
  end
  return hash
end

function setup(thread)
  table.insert(threads, thread)
  thread:set('number', #threads)
end

function init()
  answers, bytes = 0, 0
  for id = 1, ANSWERS do
    orders[id] = '/orders/' .. id .. '?signature=' .. sign('order ' .. id)
  end
end

function request()
  sent = sent % ANSWERS + 1
  return wrk.format('GET', orders[sent], { ['X-Order'] = tostring(sent) })
end

function response(status, _, body)
  assert(status == 200)
  answers, bytes = answers + 1, bytes + #body
  if answers == ANSWERS then
    wrk.thread:stop()
    assert(io.open(('stopped-%d'):format(number), 'w')):close()
  end
end

function done()
  local file = assert(io.open('totals.txt', 'w'))
  for index, thread in ipairs(threads) do
    print(('thread %d: %d answers'):format(index, thread:get('answers')))
    file:write(thread:get('bytes'), '\n')
  end
  file:close()
end
