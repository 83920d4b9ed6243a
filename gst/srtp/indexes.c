/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "indexes.h"

#include "cipher.h"

/* A longer jump of the sequence number is a restart (RFC 3550, A.1). */
#define MAX_DROPOUT 3000U

guint64
mcx_index_get_floor (const McxIndexRequest *request)
{
  if (request->own)
    return request->own->floor;
  return request->header->traffic == MCX_TRAFFIC_RTP
      ? MCX_INDEX (request->initial_roc, 0)
      : MCX_FIRST_RTCP_INDEX;
}

static gboolean
is_fresh (const McxIndexRequest *request, guint64 index)
{
  return request->own ? mcx_window_is_fresh (request->own, index)
                      : index >= mcx_index_get_floor (request);
}

/* The lowest index from which on all are fresh. */
static guint64
get_unused (const McxIndexRequest *request)
{
  return request->own ? request->own->highest + 1
                      : mcx_index_get_floor (request);
}

/* The index that carries on the SSRC's packets under another key: the ROC is
 * not reset by a re-key (RFC 3711, 3.3.1). After a restart it is a new call,
 * whose listeners expect the first ROC unless they are told another. */
static gboolean
run_on (const McxIndexRequest *request, guint64 *index)
{
  const McxWindow *latest = request->latest;

  if (!latest || latest == request->own)
    return FALSE;
  *index = mcx_window_estimate (latest, request->header->seq);
  return mcx_window_is_fresh (latest, *index) && is_fresh (request, *index) &&
      (request->carries_roc || *index <= latest->highest + MAX_DROPOUT);
}

gboolean
mcx_index_may_move (const McxIndexRequest *request)
{
  return request->header->traffic == MCX_TRAFFIC_RTCP || request->carries_roc;
}

/* RFC 3711, 9.2. */
static gboolean
check_limit (const McxHeader *header, guint64 index, GError **error)
{
  gboolean is_rtp = header->traffic == MCX_TRAFFIC_RTP;

  return index <= (is_rtp ? MCX_MAX_RTP_INDEX : MCX_MAX_RTCP_INDEX) ||
      mcx_fail (error, MCX_ERROR_LIMIT,
          "SSRC %08x has used up its %s indexes; use a new SSRC", header->ssrc,
          is_rtp ? "2^48 SRTP" : "2^31 SRTCP");
}

/* The packet's lowest index from @floor on. */
static gboolean
move (const McxIndexRequest *request, guint64 floor, guint64 *index,
    GError **error)
{
  const McxHeader *header = request->header;

  if (!mcx_index_may_move (request)) {
    return mcx_fail (error, MCX_ERROR_KEYSTREAM,
        "sequence number %u of SSRC %08x may have been sent under this key "
        "before, here or by another sender, and no ROC is carried; use a new "
        "SSRC or key, or set roc-rate",
        header->seq, header->ssrc);
  }
  *index = floor;
  if (header->traffic == MCX_TRAFFIC_RTP)
    *index += (guint16) (header->seq - floor);
  return check_limit (header, *index, error);
}

gboolean
mcx_index_raise (const McxIndexRequest *request, guint64 floor, guint64 *index,
    GError **error)
{
  return *index >= floor || move (request, floor, index, error);
}

gboolean
mcx_index_choose (
    const McxIndexRequest *request, guint64 *index, GError **error)
{
  const McxHeader *header = request->header;

  if (header->traffic == MCX_TRAFFIC_RTCP) {
    /* Nor is the SRTCP index reset by a re-key (RFC 3711, 3.4). */
    *index = MAX (get_unused (request),
        request->latest ? request->latest->highest + 1 : 0);
  } else if (!run_on (request, index)) {
    *index = request->own ? mcx_window_estimate (request->own, header->seq)
                          : MCX_INDEX (request->initial_roc, header->seq);
    if (!is_fresh (request, *index))
      return move (request, get_unused (request), index, error);
  }
  return check_limit (header, *index, error);
}
