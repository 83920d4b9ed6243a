/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The GUK-ID of a group member (TS 33.179 7.3.1, F.1.3). */
#include "kdf.h"

#define FC_USER_SALT 0x50
#define USER_SALT_MASK 0x0FFFFFFFU

guint32
mcx_kdf_user_salt (const McxSecret *gmk, const gchar *user)
{
  guint32 salt = 0;

  mcx_kdf_derive (
      gmk, FC_USER_SALT, mcx_reader_from_string (user), &salt, sizeof salt);
  return GUINT32_FROM_BE (salt) & USER_SALT_MASK;
}

guint32
mcx_kdf_guk_id (const McxSecret *gmk, guint32 gmk_id, const gchar *user)
{
  return gmk_id ^ mcx_kdf_user_salt (gmk, user);
}
