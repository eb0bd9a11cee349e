/* profctl's C API for programs that embed LuaJIT. It is source-compatible with Tarantool's sysprof API. */
#ifndef PROFCTL_H
#define PROFCTL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Every function returns one of these. */
#define PROFILE_SUCCESS 0
#define PROFILE_ERRUSE 1
#define PROFILE_ERRRUN 2
#define PROFILE_ERRMEM 3
#define PROFILE_ERRIO 4

/* Counters only; the top host and Lua frames too; whole stacks. */
#define LUAM_SYSPROF_DEFAULT 0
#define LUAM_SYSPROF_LEAF 1
#define LUAM_SYSPROF_CALLGRAPH 2

struct lua_State;

struct luam_Sysprof_Options {
  uint8_t mode;
  /* Milliseconds between samples. */
  uint64_t interval;
  /* Where data is gathered for the writer. LUAM_SYSPROF_DEFAULT needs none. */
  uint8_t* buf;
  size_t len;
  /* Passed to the writer and to on_stop. */
  void* ctx;
};

/* In intervals. The states add up to `samples`; time outside Lua counts as vmst_cfunc. */
struct luam_Sysprof_Counters {
  uint64_t vmst_interp;
  uint64_t vmst_lfunc;
  uint64_t vmst_ffunc;
  uint64_t vmst_cfunc;
  uint64_t vmst_gc;
  uint64_t vmst_exit;
  uint64_t vmst_record;
  uint64_t vmst_opt;
  uint64_t vmst_asm;
  uint64_t vmst_trace;
  uint64_t samples;
};

/* Returns how many bytes it wrote, or 0 on an error. Setting *data to NULL ends the recording. It is called on a thread
   of profctl's, one call at a time. An FFI callback is called only by luaM_sysprof_stop. */
typedef size_t (*luam_Sysprof_writer)(const void** data, size_t len, void* ctx);
/* Called after the last write, also when the VM closes or the process exits. Returns 0 on success. */
typedef int (*luam_Sysprof_on_stop)(void* ctx, uint8_t* buf);
/* Called in the signal handler. It passes host frames, top first, until frame_writer returns NULL. */
typedef void (*luam_Sysprof_backtracer)(void* (*frame_writer)(int frame_no, void* addr));

/* These three fail while a recording runs. Only the backtracer may be NULL, which restores the default. */
int luaM_sysprof_set_writer(luam_Sysprof_writer writer);
int luaM_sysprof_set_on_stop(luam_Sysprof_on_stop on_stop);
int luaM_sysprof_set_backtracer(luam_Sysprof_backtracer backtracer);

/* Call on the VM's thread. Through the FFI, require("profctl") first and pass NULL for L. */
int luaM_sysprof_start(struct lua_State* L, const struct luam_Sysprof_Options* options);
int luaM_sysprof_stop(struct lua_State* L);
/* The counts of the running recording, or else of the last one. */
int luaM_sysprof_report(struct luam_Sysprof_Counters* counters);

#ifdef __cplusplus
}
#endif

#endif
