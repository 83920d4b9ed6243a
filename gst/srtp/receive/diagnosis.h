/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Why the packets of a stream do not open. mcxkeydec and mcxprobe each put the
 * answer in the words of their own settings. */
#pragma once

#include "receiver.h"

/* The ways to read a dropped packet's trailer. */
typedef struct {
  McxTrailer of[MCX_MAX_READINGS];
  guint count;
  gboolean is_known; /* those that are left name a key of the keyring */
} McxReadings;

McxReadings mcx_readings_find (
    McxKeyring *keyring, const McxPacketHeader *header, McxReader packet);

/* What the packets of one stream have shown. Zeros are a fresh one. */
typedef struct {
  guint64 packets; /* all */
  guint64 verdicts[MCX_N_VERDICTS];
  gboolean has_key_id; /* which is a guess until a packet opens */
  guint32 key_id;
  gboolean looks_clear; /* its payload is not encrypted */
  gboolean key_came_late; /* a packet lacked a key that has come since */
  McxFit fit; /* from mcx_diagnosis_probe() */

  /* Private: of the last packet that was dropped. */
  guint32 key_ids[MCX_MAX_READINGS];
  guint n_key_ids;
  guint16 seq;
  guint8 payload_type, first_byte;
  guint64 n_clear_signs;
} McxDiagnosis;

void mcx_diagnosis_count_passed (McxDiagnosis *diagnosis, guint32 key_id);

/* Returns whether @packet looks like media: RTP that follows the last dropped
 * packet, or RTCP whose length fits. */
gboolean mcx_diagnosis_count_dropped (McxDiagnosis *diagnosis,
    const McxPacketHeader *header, McxReader packet, McxVerdict verdict,
    const McxReadings *readings);

/* Tries a dropped @packet under other settings, at the cost of
 * mcx_receiver_find_fit(), unless an earlier one has fitted them. */
void mcx_diagnosis_probe (McxDiagnosis *diagnosis, McxReceiver *receiver,
    const McxPacketHeader *header, McxReader packet);

typedef enum {
  MCX_REASON_VERDICT, /* mcx_diagnosis_get_main_drop() says it all */
  MCX_REASON_CLEAR,
  MCX_REASON_NO_MKI,
  MCX_REASON_OTHER_SERVICE,
  MCX_REASON_OTHER_ROLE,
  MCX_REASON_OTHER_CS_ID,
  MCX_REASON_LATE_KEY,
  MCX_REASON_WRONG_KEY,
  MCX_REASON_NO_ROC,
  MCX_REASON_REPLAY,
  MCX_N_REASONS,
} McxReason;

/* The likely reason for the drops. */
McxReason mcx_diagnosis_get_reason (const McxDiagnosis *diagnosis);

/* The commonest verdict of the dropped packets. */
McxVerdict mcx_diagnosis_get_main_drop (const McxDiagnosis *diagnosis);
