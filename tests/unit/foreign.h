/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Another vendor's KMS and GMS. They write XML, UIDs and messages byte by byte,
 * and share only SAKKE, ECCSI and AES-GCM with the product. */
#pragma once

#include "identity/identity.h"

#define FOREIGN_TIME G_GINT64_CONSTANT (1768435200)
#define FOREIGN_GMK "00112233445566778899aabbccddeeff"
#define FOREIGN_GMK_ID 0x01234567U
#define FOREIGN_GROUP "sip:fire@a.example"

/* The ways in which they may depart from the standard, or use its options. */
typedef enum {
  /* The KMS */
  HEX_ID,
  BASE64_ID,
  NUL_IN_UID,
  FROM_1970,
  LONG_PERIOD,
  KEYS_WITHOUT_SIP,
  XML_RESPELLED,
  /* The parties */
  PARTNER,
  HASHED,
  PLAIN_SIGNER,
  ROLES_1_AND_2,
  ROLES_241_AND_240,
  ROLES_240_AND_241,
  UID_AS_TEXT,
  IDR_RESPELLED,
  NUL_AFTER_USER,
  ID_TYPE_0,
  ID_TYPE_2,
  NUL_AFTER_KMS,
  KMS_ALIAS,
  ROLE_3_ONCE,
  ROLE_3_TWICE,
  NO_KMS,
  /* The time */
  TS_NTP,
  TS_32_BITS,
  LATE_TIMESTAMP,
  EARLY_TIMESTAMP,
  SIGNER_BY_TIMESTAMP,
  SIGNER_LAGS,
  /* The rest of the message */
  REVERSED,
  LONG_RAND,
  SRTP_ID_MAP,
  GENERIC_MAP,
  SALT_RESPELLED,
  RATE_IN_1_BYTE,
  RATE_IN_2_BYTES,
  NO_RATE,
  STRANGE_PAYLOADS,
  SHORT_SIGNATURE,
  TYPE_40,
  CONTENT_TYPE,
  SHORT_LENGTH,
  WRAPPED,
  RELEASE_13,
  CLEAR_PARAMETERS,
  /* The recipient */
  OLD_KEYS_DELETED,
  N_HABITS,
} Habit;

typedef guint64 Habits;
#define BIT(habit) (G_GUINT64_CONSTANT (1) << (habit))
#define HAS(habit) ((habits & BIT (habit)) != 0)

/* The URIs for which the keys are issued. */
const gchar *foreign_gms (Habits habits);
const gchar *foreign_member (Habits habits);

/* The member's key sets for this key period and the last, and certificates. */
McxIdentity *foreign_identity (Habits habits);

/* The GMS's message to the member. */
GBytes *foreign_message (Habits habits);

/* What the KMS and the GMS share. */

guint64 foreign_period_length (Habits habits);
guint64 foreign_period_number (Habits habits);
const gchar *foreign_kms (gboolean partner);
gchar *foreign_respell (const gchar *uri);

/* The hex of @text. */
gchar *foreign_hex (const gchar *text);

/* A UID in hex, and the identifier that SAKKE and ECCSI take for it. */
gchar *foreign_uid (
    Habits habits, const gchar *user, gboolean partner, guint64 number);
GBytes *foreign_identifier (Habits habits, const gchar *uid);

/* The hex of the GMK, encapsulated to @uid. */
gchar *foreign_encapsulate (Habits habits, const gchar *uid);

/* The hex of the signature of @uid over the bytes that @hex spells. */
gchar *foreign_sign (Habits habits, const gchar *uid, const gchar *hex);
