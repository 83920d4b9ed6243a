/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library's error domain and enumerations, as GLib types. */
#include <mcx/mcx.h>

#include "base/error.h"

GQuark
mcx_error_quark (void)
{
  return g_quark_from_string (MCX_ERROR_DOMAIN_NAME);
}

static GType
register_once (gsize *type, const gchar *name, const GEnumValue *values)
{
  if (g_once_init_enter (type))
    g_once_init_leave (type, g_enum_register_static (name, values));
  return *type;
}

GType
mcx_error_get_type (void)
{
  static gsize type;

  return register_once (&type, "McxError", mcx_error_values);
}

GType
mcx_key_type_get_type (void)
{
  static const GEnumValue values[] = {
    { MCX_KEY_TYPE_GMK, "MCX_KEY_TYPE_GMK", "gmk" },
    { MCX_KEY_TYPE_PCK, "MCX_KEY_TYPE_PCK", "pck" },
    { MCX_KEY_TYPE_CSK, "MCX_KEY_TYPE_CSK", "csk" },
    { MCX_KEY_TYPE_SPK, "MCX_KEY_TYPE_SPK", "spk" },
    { MCX_KEY_TYPE_MKFC, "MCX_KEY_TYPE_MKFC", "mkfc" },
    { MCX_KEY_TYPE_MSCCK, "MCX_KEY_TYPE_MSCCK", "mscck" },
    { MCX_KEY_TYPE_MUSIK, "MCX_KEY_TYPE_MUSIK", "musik" },
    { 0, NULL, NULL },
  };
  static gsize type;

  return register_once (&type, "McxKeyType", values);
}

GType
mcx_key_state_get_type (void)
{
  static const GEnumValue values[] = {
    { MCX_KEY_STATE_REMOVED, "MCX_KEY_STATE_REMOVED", "removed" },
    { MCX_KEY_STATE_PENDING, "MCX_KEY_STATE_PENDING", "pending" },
    { MCX_KEY_STATE_ACTIVE, "MCX_KEY_STATE_ACTIVE", "active" },
    { MCX_KEY_STATE_EXPIRED, "MCX_KEY_STATE_EXPIRED", "expired" },
    { MCX_KEY_STATE_REVOKED, "MCX_KEY_STATE_REVOKED", "revoked" },
    { 0, NULL, NULL },
  };
  static gsize type;

  return register_once (&type, "McxKeyState", values);
}
