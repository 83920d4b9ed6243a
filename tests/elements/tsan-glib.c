/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Shows ThreadSanitizer how a packaged GLib orders threads. GLib builds its
 * locks from futexes and atomics that are not instrumented, so without this
 * every guarded field would look like a race. Each function takes the place of
 * GLib's for the whole process, and calls it. GRecMutex, GRWLock and GThread
 * stand on pthreads, which the sanitizer knows. */
#include <dlfcn.h>
#include <glib.h>
#include <sanitizer/tsan_interface.h>

#define EXPORT __attribute__ ((visibility ("default")))

/* GLib's own @name. Relaxed, so that the cache itself orders nothing. */
#define REAL(name) \
  ({ \
    static gpointer cache; \
    gpointer found = __atomic_load_n (&cache, __ATOMIC_RELAXED); \
    if (!found) { \
      found = dlsym (RTLD_NEXT, #name); \
      __atomic_store_n (&cache, found, __ATOMIC_RELAXED); \
    } \
    (__typeof__ (name) *) found; \
  })

/* GLib calls malloc and memcpy under locks that it takes directly, past these
 * functions. So only the accesses of compiled code count: that is all of ours.
 */
EXPORT const char *__tsan_default_options (void);
const char *
__tsan_default_options (void)
{
  return "halt_on_error=1:ignore_interceptors_accesses=1:"
         "second_deadlock_stack=1";
}

static void
note_lock (GMutex *mutex, unsigned flags)
{
  __tsan_mutex_pre_lock (mutex, flags);
  __tsan_mutex_post_lock (mutex, flags, 0);
}

static void
note_unlock (GMutex *mutex)
{
  __tsan_mutex_pre_unlock (mutex, 0);
  __tsan_mutex_post_unlock (mutex, 0);
}

EXPORT void
g_mutex_lock (GMutex *mutex)
{
  REAL (g_mutex_lock) (mutex);
  note_lock (mutex, 0);
}

EXPORT gboolean
g_mutex_trylock (GMutex *mutex)
{
  gboolean locked = REAL (g_mutex_trylock) (mutex);

  if (locked)
    note_lock (mutex, __tsan_mutex_try_lock);
  return locked;
}

EXPORT void
g_mutex_unlock (GMutex *mutex)
{
  note_unlock (mutex);
  REAL (g_mutex_unlock) (mutex);
}

EXPORT void
g_mutex_clear (GMutex *mutex)
{
  __tsan_mutex_destroy (mutex, 0);
  REAL (g_mutex_clear) (mutex);
}

EXPORT void
g_cond_wait (GCond *cond, GMutex *mutex)
{
  note_unlock (mutex);
  REAL (g_cond_wait) (cond, mutex);
  note_lock (mutex, 0);
}

EXPORT gboolean
g_cond_wait_until (GCond *cond, GMutex *mutex, gint64 end_time)
{
  note_unlock (mutex);
  gboolean signalled = REAL (g_cond_wait_until) (cond, mutex, end_time);
  note_lock (mutex, 0);
  return signalled;
}

/* The parentheses keep GLib's macros of these names away. */
/* clang-format off */
EXPORT gboolean
(g_once_init_enter) (volatile void *location)
{
  gboolean first = REAL (g_once_init_enter) (location);

  __tsan_acquire ((void *) location);
  return first;
}

EXPORT void
(g_once_init_leave) (volatile void *location, gsize result)
{
  __tsan_release ((void *) location);
  REAL (g_once_init_leave) (location, result);
}
/* clang-format on */

typedef struct {
  GOnce *once;
  GThreadFunc func;
  gpointer argument;
} OnceCall;

static gpointer
run_once (gpointer data)
{
  const OnceCall *call = data;
  gpointer result = call->func (call->argument);

  __tsan_release ((void *) &call->once->status);
  return result;
}

EXPORT gpointer
g_once_impl (GOnce *once, GThreadFunc func, gpointer argument)
{
  gpointer result =
      REAL (g_once_impl) (once, run_once, &(OnceCall){ once, func, argument });

  __tsan_acquire ((void *) &once->status);
  return result;
}

/* Only the last reference follows the others; the rest order nothing. */
static _Thread_local GDestroyNotify box_clear_func;

static void
clear_box (gpointer box)
{
  __tsan_acquire (box);
  if (box_clear_func)
    box_clear_func (box);
}

EXPORT void
g_atomic_rc_box_release_full (gpointer box, GDestroyNotify clear_func)
{
  box_clear_func = clear_func;
  __tsan_release (box);
  REAL (g_atomic_rc_box_release_full) (box, clear_box);
}
