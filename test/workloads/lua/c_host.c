/* A program that embeds LuaJIT and uses the C API. It plays the scene that it is given, and prints "name value" lines.
 */
#include <errno.h>
#include <lauxlib.h>
#include <lualib.h>
#include <profctl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SHOW(name, value) printf("%s %ld\n", name, (long)(value))

_Static_assert(LUAM_SYSPROF_DEFAULT == 0 && LUAM_SYSPROF_LEAF == 1 && LUAM_SYSPROF_CALLGRAPH == 2, "modes");
_Static_assert(offsetof(struct luam_Sysprof_Counters, vmst_gc) == 32, "order of counters");
_Static_assert(offsetof(struct luam_Sysprof_Counters, vmst_trace) == 72, "order of counters");
_Static_assert(offsetof(struct luam_Sysprof_Counters, samples) == 80, "order of counters");

static uint8_t buffer[256];
static struct Output {
  FILE* file;
  int writes, stops;
} output;
static struct luam_Sysprof_Options options = {LUAM_SYSPROF_CALLGRAPH, 1, buffer, sizeof buffer, &output};

/* It takes only part of what it is offered, as write(2) may. */
static size_t write_some(const void** data, size_t len, void* ctx) {
  struct Output* out = ctx;
  out->writes++;
  return fwrite(*data, 1, len < 100 ? len : 100, out->file);
}

static size_t write_fails(const void** data, size_t len, void* ctx) {
  if (output.writes < 1) return write_some(data, len, ctx);
  output.writes++;
  errno = ENOSPC;
  return 0;
}

static size_t write_ends(const void** data, size_t len, void* ctx) {
  const size_t written = write_some(data, len, ctx);
  if (output.writes == 2) *data = NULL;
  return written;
}

static int on_stop(void* ctx, uint8_t* buf) {
  if (ctx != &output || buf != buffer) abort();
  output.stops++;
  return fflush(output.file);
}

int pretended_leaf(int x) { return x * 3 + 1; }
int pretended_root(int x) { return x * 5 + 2; }

static void backtracer(void* (*frame_writer)(int frame_no, void* addr)) {
  if (frame_writer(0, (char*)pretended_leaf + 1) != NULL) frame_writer(1, (char*)pretended_root + 1);
}

static void endless_backtracer(void* (*frame_writer)(int frame_no, void* addr)) {
  for (int frame = 0; frame_writer(frame, (char*)pretended_leaf + 1) != NULL;) frame++;
}

static lua_State* open_state(void) {
  lua_State* L = luaL_newstate();
  luaL_openlibs(L);
  return L;
}

__attribute__((noinline)) void run_payload(lua_State* L, double seconds) {
  static const char source[] =
      "local deadline, recent = os.clock() + ..., {}\n"
      "local function payload()\n"
      "  for i = 1, 5000 do recent[i % 100] = { i } end\n"
      "end\n"
      "repeat payload() until os.clock() >= deadline";
  if (luaL_loadstring(L, source) != 0) abort();
  lua_pushnumber(L, seconds);
  if (lua_pcall(L, 1, 0, 0) != 0) abort();
}

static void record(lua_State* L) {
  SHOW("start", luaM_sysprof_start(L, &options));
  run_payload(L, 0.25);
  const int stopped = luaM_sysprof_stop(L);
  SHOW("errno", stopped == PROFILE_ERRIO ? errno : 0);
  SHOW("stop", stopped);
}

static void misuse(lua_State* L) {
  struct luam_Sysprof_Options bad_mode = options, no_buffer = options;
  bad_mode.mode = 3;
  no_buffer.buf = NULL;
  SHOW("stopIdle", luaM_sysprof_stop(L));
  SHOW("nullWriter", luaM_sysprof_set_writer(NULL));
  SHOW("nullOptions", luaM_sysprof_start(L, NULL));
  SHOW("nullCounters", luaM_sysprof_report(NULL));
  SHOW("badMode", luaM_sysprof_start(L, &bad_mode));
  SHOW("noBuffer", luaM_sysprof_start(L, &no_buffer));
  SHOW("start", luaM_sysprof_start(L, &options));
  SHOW("startAgain", luaM_sysprof_start(L, &options));
  SHOW("writerWhileRunning", luaM_sysprof_set_writer(write_some));
  SHOW("stop", luaM_sysprof_stop(L));
}

static long resident_kib(void) {
  long pages = 0;
  FILE* file = fopen("/proc/self/statm", "r");
  if (fscanf(file, "%*d %ld", &pages) != 1) abort();
  fclose(file);
  return pages * 4;
}

static void open_and_close(int count, int records) {
  for (int i = 0; i < count; i++) {
    lua_State* L = open_state();
    if (records && luaM_sysprof_start(L, &options) != PROFILE_SUCCESS) abort();
    run_payload(L, 0);
    lua_close(L);
  }
}

static void many_states(int records) {
  open_and_close(50, records);
  const long before = resident_kib();
  open_and_close(300, records);
  SHOW("grownKib", resident_kib() - before);
}

int main(int argc, char** argv) {
  if (argc != 2) return 2;
#define PLAYS(scene) (strcmp(argv[1], scene) == 0)
  output.file = fopen("host.bin", "wb");
  luaM_sysprof_set_writer(PLAYS("failing") ? write_fails : PLAYS("ending") ? write_ends : write_some);
  luaM_sysprof_set_on_stop(on_stop);
  if (PLAYS("backtracer") || PLAYS("restored")) luaM_sysprof_set_backtracer(backtracer);
  if (PLAYS("endless")) luaM_sysprof_set_backtracer(endless_backtracer);
  if (PLAYS("restored")) luaM_sysprof_set_backtracer(NULL);
  if (PLAYS("counters")) options = (struct luam_Sysprof_Options){.mode = LUAM_SYSPROF_DEFAULT, .interval = 1};

  lua_State* L = open_state();
  if (PLAYS("misuse")) {
    misuse(L);
  } else if (PLAYS("states") || PLAYS("recordings")) {
    many_states(PLAYS("recordings"));
  } else if (PLAYS("closing")) {
    SHOW("start", luaM_sysprof_start(L, &options));
    run_payload(L, 0.25);
  } else {
    record(L);
  }
  lua_close(L);

  struct luam_Sysprof_Counters c;
  SHOW("report", luaM_sysprof_report(&c));
  SHOW("samples", c.samples);
  SHOW("trace", c.vmst_trace);
  SHOW("gc", c.vmst_gc);
  SHOW("sum", c.vmst_interp + c.vmst_lfunc + c.vmst_ffunc + c.vmst_cfunc + c.vmst_gc + c.vmst_exit + c.vmst_record +
                  c.vmst_opt + c.vmst_asm + c.vmst_trace);
  SHOW("writes", output.writes);
  SHOW("stops", output.stops);
  return 0;
}
