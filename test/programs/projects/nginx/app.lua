local app = {}

local function render(count)
  local rows = {}
  for id = 1, count do
    rows[id] = ngx.md5('row ' .. id):gsub('%d+', string.reverse)
  end
  return table.concat(rows, '\n')
end

function app.report()
  local page = render(tonumber(ngx.var.arg_rows))
  ngx.sleep(0.001)
  ngx.shared.counters:incr('visits', 1, 0)
  ngx.say(ngx.md5(page), ' ', ngx.re.match(page, '[a-f]{4}', 'jo')[0])
end

-- One worker may get every request, and this gives each some work.
function app.start_worker()
  assert(ngx.timer.every(0.05, function()
    render(1000)
  end))
end

return app
