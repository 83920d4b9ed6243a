/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "field-backend.h"

const McxFieldBackend *const mcx_field_backends[] = {
#ifdef MCX_FIELD_X86_64
  &mcx_field_ifma,
  &mcx_field_adx,
#endif
  &mcx_field_portable,
  NULL,
};

static const McxFieldBackend *
choose (const gchar *wanted)
{
  g_autoptr (GString) names = g_string_new (NULL);
  const McxFieldBackend *fastest = &mcx_field_portable;

  for (gsize i = G_N_ELEMENTS (mcx_field_backends) - 1; i-- > 0;) {
    if (!mcx_field_backends[i]->is_supported ())
      continue;
    fastest = mcx_field_backends[i];
    if (g_strcmp0 (wanted, fastest->name) == 0)
      return fastest;
    g_string_append_printf (names, " %s", fastest->name);
  }
  if (wanted && *wanted)
    g_message ("MCX_FIELD names no arithmetic that this processor has, so %s "
               "is used. Unset it, or set it to one of:%s",
        fastest->name, names->str);
  return fastest;
}

const McxFieldBackend *
mcx_field_backend (void)
{
  static const McxFieldBackend *chosen;

  if (g_once_init_enter (&chosen))
    g_once_init_leave (&chosen, choose (g_getenv ("MCX_FIELD")));
  return chosen;
}
