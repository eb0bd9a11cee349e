local function fill()
  for id = 1, 10000 do
    local record = vim.inspect({ id = id, name = vim.fn.toupper('item ' .. id), tags = { 'a', 'b' } })
    vim.api.nvim_buf_set_lines(0, -1, -1, true, vim.split(record, '\n'))
  end
end

fill()
vim.cmd([[silent %s/ITEM \(\d\+\)/\=submatch(1) * 2/]])
-- A filter forks, and a thread has a VM of its own.
vim.cmd('silent 1,100!sort')
vim.loop.new_thread(function()
  local file = assert(io.open('thread.txt', 'w'))
  file:write(('thread '):rep(10))
  file:close()
end):join()
vim.cmd('silent write items.txt')
io.write(('wrote %d lines\n'):format(vim.fn.line('$')))
