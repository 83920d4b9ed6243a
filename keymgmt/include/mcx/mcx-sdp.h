/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <mcx/mcx-error.h>

G_BEGIN_DECLS

/**
 * mcx_sdp_take_mikey:
 * @sdp: the text of a session description
 * @mikey: (out) (optional) (nullable) (transfer full): return location for its
 *   MIKEY messages, or for %NULL if it has none
 *
 * Takes every `a=key-mgmt` line (RFC 4567) out of @sdp, at session and media
 * level and of any protocol. Call it before GStreamer sees a peer's SDP: before
 * 1.24.13 and 1.26.2, sdpdemux and gst_sdp_media_attributes_to_caps() never
 * return on the line of a GMK, PCK or CSK.
 *
 * @mikey has each distinct message once, in the form that the elements'
 * property `mikey` and mcx_keyring_add_mikey() take. Nothing is verified here:
 * they refuse a damaged message, and say why. Any thread may call this, and
 * both results are for g_free().
 *
 * Returns: (transfer full): all other bytes of @sdp, as they were
 */
MCX_API gchar *mcx_sdp_take_mikey (const gchar *sdp, gchar **mikey)
    G_GNUC_WARN_UNUSED_RESULT;

G_END_DECLS
