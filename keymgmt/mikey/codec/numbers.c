/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "numbers.h"

typedef struct {
  guint number;
  const gchar *name;
} NumberName;

/* A registry's rows, closed by one with no name. */
#define NAMES(...) ((const NumberName[]){ __VA_ARGS__, { 0, NULL } })

/* clang-format off */
static const NumberName *const registries[] = {
  [MCX_NAMES_DATA_TYPE] = NAMES (
      { 0, "pre-shared key" },
      { 1, "pre-shared key verification" },
      { 2, "public key" },
      { 3, "public key verification" },
      { 4, "Diffie-Hellman initiation" },
      { 5, "Diffie-Hellman response" },
      { 6, "error" },
      { 7, "DHHMAC initiation" },
      { 8, "DHHMAC response" },
      { 9, "RSA-R initiation" },
      { 10, "RSA-R response" },
      { MCX_DATA_TYPE_SAKKE, "SAKKE" }),
  [MCX_NAMES_PRF] = NAMES (
      { 0, "MIKEY-1" },
      { MCX_PRF_HMAC_SHA_256, "PRF-HMAC-SHA-256" }),
  [MCX_NAMES_MAP_TYPE] = NAMES (
      { MCX_MAP_SRTP_ID, "SRTP-ID" },
      { MCX_MAP_EMPTY, "empty map" },
      { MCX_MAP_GENERIC_ID, "GENERIC-ID" }),
  [MCX_NAMES_CS_ID] = NAMES (
      { 0, "MCPTT private call, from the initiator" },
      { 1, "MCPTT private call, from the responder" },
      { 2, "MCVideo private call, from the initiator" },
      { 3, "MCVideo private call, from the responder" },
      { 4, "MCPTT group call" },
      { 5, "MCVideo group call" },
      { 6, "MCPTT SRTCP under a CSK" },
      { 7, "MCPTT SRTCP under a MuSiK" },
      { 8, "MCVideo SRTCP under a CSK" },
      { 9, "MCVideo SRTCP under a MuSiK" }),
  [MCX_NAMES_PROTOCOL] = NAMES (
      { MCX_PROTOCOL_SRTP, "SRTP" }),
  [MCX_NAMES_PAYLOAD] = NAMES (
      { MCX_PAYLOAD_LAST, "last payload" },
      { 1, "KEMAC" },
      { 2, "PKE" },
      { 3, "DH" },
      { MCX_PAYLOAD_SIGN, "SIGN" },
      { MCX_PAYLOAD_T, "T" },
      { MCX_PAYLOAD_ID, "ID" },
      { MCX_PAYLOAD_CERT, "CERT" },
      { 8, "CHASH" },
      { 9, "V" },
      { MCX_PAYLOAD_SP, "SP" },
      { MCX_PAYLOAD_RAND, "RAND" },
      { 12, "ERR" },
      { MCX_PAYLOAD_TR, "TR" },
      { MCX_PAYLOAD_IDR, "IDR" },
      { MCX_PAYLOAD_RANDR, "RANDR" },
      { 16, "TP" },
      { 17, "TICKET" },
      { 20, "key data" },
      { MCX_PAYLOAD_EXTENSION, "general extension" },
      { MCX_PAYLOAD_SAKKE, "SAKKE" }),
  [MCX_NAMES_TS_TYPE] = NAMES (
      { MCX_TS_NTP_UTC, "NTP-UTC" },
      { MCX_TS_NTP, "NTP" },
      { MCX_TS_COUNTER, "COUNTER" },
      { MCX_TS_NTP_UTC_32, "NTP-UTC-32" }),
  [MCX_NAMES_ID_ROLE] = NAMES (
      { MCX_ROLE_ID_INITIATOR, "initiator (IDRi)" },
      { MCX_ROLE_ID_RESPONDER, "responder (IDRr)" },
      { MCX_ROLE_ID_KMS, "KMS (IDRkms)" },
      { 4, "pre-shared key (IDRpsk)" },
      { 5, "application (IDRapp)" },
      { MCX_ROLE_ID_INITIATOR_KMS, "initiator's KMS (IDRkmsi)" },
      { MCX_ROLE_ID_RESPONDER_KMS, "responder's KMS (IDRkmsr)" },
      { MCX_ROLE_ID_HASHED_INITIATOR, "hashed initiator (IDRuidi)" },
      { MCX_ROLE_ID_HASHED_RESPONDER, "hashed responder (IDRuidr)" },
      { MCX_ROLE_ID_GKTP_RESPONDER, "hashed responder (GKTP)" },
      { MCX_ROLE_ID_GKTP_INITIATOR, "hashed initiator (GKTP)" }),
  [MCX_NAMES_ID_TYPE] = NAMES (
      { MCX_ID_TYPE_NAI, "NAI" },
      { MCX_ID_TYPE_URI, "URI" },
      { MCX_ID_TYPE_BYTES, "byte string" }),
  [MCX_NAMES_SAKKE_PARAMS] = NAMES (
      { MCX_SAKKE_PARAMS_1, "parameter set 1" }),
  [MCX_NAMES_ID_SCHEME] = NAMES (
      { MCX_ID_SCHEME_TEL_URI, "tel URI with monthly keys" },
      { MCX_ID_SCHEME_HASHED_UID, "3GPP MCX hashed UID" }),
  [MCX_NAMES_EXTENSION] = NAMES (
      { 0, "vendor ID" },
      { 1, "SDP IDs" },
      { 2, "TESLA I-Key" },
      { 3, "key ID" },
      { 4, "CSB-ID" },
      { 5, "OMA BCAST" },
      { MCX_EXTENSION_TO_SELF, "SAKKE-to-self" },
      { MCX_EXTENSION_PARAMETERS, "3GPP key parameters" }),
  [MCX_NAMES_SIGNATURE] = NAMES (
      { 0, "RSA PKCS#1 v1.5" },
      { 1, "RSA PSS" },
      { MCX_SIGNATURE_ECCSI, "ECCSI" }),
  [MCX_NAMES_SP_TYPE] = NAMES (
      { MCX_SP_CIPHER, "encryption algorithm" },
      { MCX_SP_KEY_SIZE, "session encryption key length" },
      { MCX_SP_AUTH, "authentication algorithm" },
      { MCX_SP_AUTH_KEY_SIZE, "session authentication key length" },
      { MCX_SP_SALT_SIZE, "session salt key length" },
      { MCX_SP_PRF, "SRTP PRF" },
      { MCX_SP_DERIVATION_RATE, "key derivation rate" },
      { MCX_SP_SRTP_ENCRYPTION, "SRTP encryption" },
      { MCX_SP_SRTCP_ENCRYPTION, "SRTCP encryption" },
      { MCX_SP_FEC_ORDER, "sender's FEC order" },
      { MCX_SP_SRTP_AUTHENTICATION, "SRTP authentication" },
      { MCX_SP_TAG_SIZE, "authentication tag length" },
      { MCX_SP_PREFIX_SIZE, "SRTP prefix length" },
      { MCX_SP_ROC_RATE, "ROC transmission rate" },
      { MCX_SP_SRTP_AUTH, "SRTP authentication algorithm" },
      { MCX_SP_SRTCP_AUTH, "SRTCP authentication algorithm" },
      { MCX_SP_SRTP_AUTH_KEY_SIZE, "SRTP session authentication key length" },
      { MCX_SP_SRTCP_AUTH_KEY_SIZE, "SRTCP session authentication key length" },
      { MCX_SP_SRTP_TAG_SIZE, "SRTP authentication tag length" },
      { MCX_SP_SRTCP_TAG_SIZE, "SRTCP authentication tag length" },
      { MCX_SP_AEAD_TAG_SIZE, "AEAD authentication tag length" }),
  [MCX_NAMES_CIPHER] = NAMES (
      { 0, "NULL" },
      { 1, "AES-CM" },
      { 2, "AES-F8" },
      { MCX_CIPHER_AES_GCM, "AES-GCM" }),
  [MCX_NAMES_AUTH] = NAMES (
      { MCX_AUTH_NULL, "NULL" },
      { 1, "HMAC-SHA-1" },
      { 2, "RCCm1" },
      { 3, "RCCm2" },
      { MCX_AUTH_RCCM3, "RCCm3" }),
  [MCX_NAMES_SRTP_PRF] = NAMES (
      { 0, "AES-CM" }),
};
/* clang-format on */

const gchar *
mcx_number_name (McxNames names, guint64 number)
{
  for (const NumberName *row = registries[names]; row->name; row++)
    if (row->number == number)
      return row->name;
  return "unknown";
}
