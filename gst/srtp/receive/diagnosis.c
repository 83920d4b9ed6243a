/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diagnosis.h"

/* How far a sequence number may advance within one stream. */
#define MAX_STEP 100U

McxReadings
mcx_readings_find (
    McxKeyring *keyring, const McxPacketHeader *header, McxReader packet)
{
  McxReadings all = { 0 }, known = { .is_known = TRUE };

  all.count = mcx_trailer_read (packet, header, all.of);
  for (guint i = 0; i < all.count; i++) {
    if (mcx_keyring_has_id (keyring, all.of[i].key_id))
      known.of[known.count++] = all.of[i];
  }
  return known.count > 0 ? known : all;
}

void
mcx_diagnosis_count_passed (McxDiagnosis *diagnosis, guint32 key_id)
{
  diagnosis->packets++;
  diagnosis->verdicts[MCX_PASSED]++;
  diagnosis->looks_clear = FALSE;
  diagnosis->has_key_id = TRUE;
  diagnosis->key_id = key_id;
}

/* Of all that could be a key's ID, the MKI is what stays from packet to packet.
 * So does a ROC, but the readings have the likeliest first. */
static void
guess_key_id (McxDiagnosis *diagnosis, const McxReadings *readings)
{
  for (guint i = 0; i < readings->count && !diagnosis->has_key_id; i++) {
    guint32 id = readings->of[i].key_id;
    gboolean stays = readings->is_known;

    for (guint j = 0; j < diagnosis->n_key_ids; j++)
      stays |= id == diagnosis->key_ids[j] && id != 0 && mcx_key_type_info (id);
    diagnosis->has_key_id = stays;
    diagnosis->key_id = id;
  }
  for (guint i = 0; i < readings->count; i++)
    diagnosis->key_ids[i] = readings->of[i].key_id;
  diagnosis->n_key_ids = readings->count;
}

/* A codec's header repeats from packet to packet, and ciphertext does not. */
static gboolean
follow_rtp (
    McxDiagnosis *diagnosis, const McxPacketHeader *header, McxReader packet)
{
  guint16 step = (guint16) (header->seq - diagnosis->seq);
  guint8 payload_type = MCX_PAYLOAD_TYPE (packet.data);
  guint8 first_byte =
      packet.size > header->size ? packet.data[header->size] : 0;
  gboolean follows = FALSE;

  if (diagnosis->packets > 1) {
    follows = step <= MAX_STEP && payload_type == diagnosis->payload_type;
    diagnosis->n_clear_signs += first_byte == diagnosis->first_byte;
  }
  diagnosis->seq = header->seq;
  diagnosis->payload_type = payload_type;
  diagnosis->first_byte = first_byte;
  return follows;
}

/* The first packet's length stays clear (RFC 3711, 3.4). */
static gboolean
follow_rtcp (McxDiagnosis *diagnosis, McxReader packet)
{
  gsize words = (gsize) (packet.data[2] << 8 | packet.data[3]) + 1;

  diagnosis->n_clear_signs += mcx_packet_is_rtcp (packet);
  return words > 1 && words * sizeof (guint32) <= packet.size;
}

gboolean
mcx_diagnosis_count_dropped (McxDiagnosis *diagnosis,
    const McxPacketHeader *header, McxReader packet, McxVerdict verdict,
    const McxReadings *readings)
{
  gboolean is_rtp = header->traffic == MCX_TRAFFIC_RTP;
  gboolean is_copy =
      is_rtp && diagnosis->packets > 0 && header->seq == diagnosis->seq;
  gboolean is_media = FALSE;

  diagnosis->packets++;
  diagnosis->verdicts[verdict]++;
  if (!is_copy) {
    is_media = is_rtp ? follow_rtp (diagnosis, header, packet)
                      : follow_rtcp (diagnosis, packet);
    guess_key_id (diagnosis, readings);
  }
  diagnosis->key_came_late |= readings->is_known && verdict == MCX_DROP_NO_KEY;
  diagnosis->looks_clear = !readings->is_known &&
      diagnosis->verdicts[MCX_PASSED] == 0 &&
      diagnosis->n_clear_signs * 4 > diagnosis->packets;
  return is_media;
}

void
mcx_diagnosis_probe (McxDiagnosis *diagnosis, McxReceiver *receiver,
    const McxPacketHeader *header, McxReader packet)
{
  if (diagnosis->fit.kind > MCX_FITS_SETTINGS)
    return;

  McxFit fit = mcx_receiver_find_fit (receiver, header, packet);
  if (fit.kind != MCX_FITS_NOTHING)
    diagnosis->fit = fit;
}

McxVerdict
mcx_diagnosis_get_main_drop (const McxDiagnosis *diagnosis)
{
  return mcx_verdict_find_commonest_drop (diagnosis->verdicts);
}

McxReason
mcx_diagnosis_get_reason (const McxDiagnosis *diagnosis)
{
  static const McxReason by_fit[] = {
    [MCX_FITS_OTHER_SERVICE] = MCX_REASON_OTHER_SERVICE,
    [MCX_FITS_OTHER_ROLE] = MCX_REASON_OTHER_ROLE,
    [MCX_FITS_OTHER_CS_ID] = MCX_REASON_OTHER_CS_ID,
  };
  McxVerdict drop = mcx_diagnosis_get_main_drop (diagnosis);
  gboolean has_opened = diagnosis->verdicts[MCX_PASSED] > 0;

  if (diagnosis->looks_clear)
    return MCX_REASON_CLEAR;
  if (!diagnosis->has_key_id)
    return MCX_REASON_NO_MKI;
  if (diagnosis->fit.kind > MCX_FITS_SETTINGS)
    return by_fit[diagnosis->fit.kind];
  if (drop == MCX_DROP_NO_KEY && (has_opened || diagnosis->key_came_late))
    return MCX_REASON_LATE_KEY;
  /* A spent index is refused before the tag is looked at. */
  if (!has_opened && diagnosis->fit.kind == MCX_FITS_NOTHING &&
      (diagnosis->verdicts[MCX_DROP_AUTHENTICATION] > 0 ||
          drop == MCX_DROP_REPLAY))
    return MCX_REASON_WRONG_KEY;
  if (drop == MCX_DROP_NO_ROC)
    return MCX_REASON_NO_ROC;
  return drop == MCX_DROP_REPLAY ? MCX_REASON_REPLAY : MCX_REASON_VERDICT;
}
