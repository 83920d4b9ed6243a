/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library's error domain and enumerations, as GLib types. */
#include <mcx/mcx.h>

#include "base/error.h"

GQuark
mcx_error_quark (void)
{
  return g_quark_from_string (MCX_ERROR_DOMAIN_NAME);
}

GType
mcx_error_get_type (void)
{
  static gsize type;

  if (g_once_init_enter (&type))
    g_once_init_leave (
        &type, g_enum_register_static ("McxError", mcx_error_values));
  return type;
}

G_DEFINE_ENUM_TYPE (McxKeyType, mcx_key_type,
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_GMK, "gmk"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_PCK, "pck"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_CSK, "csk"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_SPK, "spk"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_MKFC, "mkfc"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_MSCCK, "mscck"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_TYPE_MUSIK, "musik"))

G_DEFINE_ENUM_TYPE (McxKeyState, mcx_key_state,
    G_DEFINE_ENUM_VALUE (MCX_KEY_STATE_REMOVED, "removed"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_STATE_PENDING, "pending"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_STATE_ACTIVE, "active"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_STATE_EXPIRED, "expired"),
    G_DEFINE_ENUM_VALUE (MCX_KEY_STATE_REVOKED, "revoked"))
