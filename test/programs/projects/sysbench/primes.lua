local function sieve(limit)
  local composite, count = {}, 0
  for number = 2, limit do
    if not composite[number] then
      count = count + 1
      for multiple = number * number, limit, number do
        composite[multiple] = true
      end
    end
  end
  return count
end

function event()
  assert(sieve(30000) == 3245)
end

function thread_done(id)
  local file = assert(io.open(('thread-%d.txt'):format(id), 'w'))
  file:write(sieve(1000 * (id + 1)), '\n')
  file:close()
end
