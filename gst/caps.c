/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "caps.h"

/* Ours, and those of srtpenc and srtpdec, which number their further keys. */
static gboolean
is_about_keys (const gchar *field)
{
  static const gchar *const patterns[] = { "mikey", "x-mikey", "srtp-key*",
    "srtp-cipher", "srtp-auth", "srtcp-cipher", "srtcp-auth", "mki", "mki?",
    "mki??" };

  for (gsize i = 0; i < G_N_ELEMENTS (patterns); i++) {
    if (g_pattern_match_simple (patterns[i], field))
      return TRUE;
  }
  return FALSE;
}

static gboolean
copy_field (GQuark field, const GValue *value, gpointer structure)
{
  if (!is_about_keys (g_quark_to_string (field)))
    gst_structure_id_set_value (structure, field, value);
  return TRUE;
}

GstCaps *
gst_mcx_caps_translate (const GstCaps *caps, GstPad *pad)
{
  g_autoptr (GstCaps) types = gst_pad_get_pad_template_caps (pad);

  if (gst_caps_is_any (caps))
    return g_steal_pointer (&types);
  GstCaps *result = gst_caps_new_empty ();
  for (guint t = 0; t < gst_caps_get_size (types); t++) {
    for (guint i = 0; i < gst_caps_get_size (caps); i++) {
      GstStructure *structure =
          gst_structure_copy (gst_caps_get_structure (types, t));
      const GstStructure *given = gst_caps_get_structure (caps, i);

      if (gst_structure_has_name (given, "application/x-rtcp") &&
          gst_structure_has_name (structure, "application/x-srtp"))
        gst_structure_set_name (structure, "application/x-srtcp");
      gst_structure_foreach (given, copy_field, structure);
      result = gst_caps_merge_structure (result, structure);
    }
  }
  return result;
}

/* What both @pad and its peer can do, within @filter. */
static GstCaps *
query_peer (GstPad *pad, GstCaps *filter)
{
  g_autoptr (GstCaps) ours = gst_pad_get_pad_template_caps (pad);
  g_autoptr (GstCaps) theirs = gst_pad_peer_query_caps (pad, filter);

  return gst_caps_intersect_full (theirs, ours, GST_CAPS_INTERSECT_FIRST);
}

void
gst_mcx_caps_answer_query (GstPad *pad, GstPad *opposite, GstQuery *query)
{
  GstCaps *filter;

  gst_query_parse_caps (query, &filter);
  g_autoptr (GstCaps) far_filter =
      filter ? gst_mcx_caps_translate (filter, opposite) : NULL;
  g_autoptr (GstCaps) far = query_peer (opposite, far_filter);
  g_autoptr (GstCaps) near = gst_mcx_caps_translate (far, pad);
  g_autoptr (GstCaps) result = filter
      ? gst_caps_intersect_full (filter, near, GST_CAPS_INTERSECT_FIRST)
      : gst_caps_ref (near);
  gst_query_set_caps_result (query, result);
}

gboolean
gst_mcx_caps_are (const GstCaps *caps, const gchar *type)
{
  return caps && gst_caps_get_size (caps) == 1 &&
      gst_structure_has_name (gst_caps_get_structure (caps, 0), type);
}

/* A link that was made before its caps were known takes an RTP pad, so that
 * pad takes RTCP too. */
void
gst_mcx_caps_answer_accept (GstPad *sink, GstPad *src, GstQuery *query)
{
  g_autoptr (GstCaps) types = gst_pad_get_pad_template_caps (sink);
  GstCaps *caps;

  gst_query_parse_accept_caps (query, &caps);
  g_autoptr (GstCaps) far = gst_mcx_caps_translate (caps, src);
  gboolean fits = gst_caps_is_subset (caps, types) ||
      (gst_mcx_caps_are (types, "application/x-rtp") &&
          gst_mcx_caps_are (caps, "application/x-rtcp"));
  gst_query_set_accept_caps_result (query,
      fits && gst_caps_is_fixed (far) &&
          gst_pad_peer_query_accept_caps (src, far));
}

GstCaps *
gst_mcx_caps_assume (GstPad *src)
{
  g_autoptr (GstCaps) wanted = query_peer (src, NULL);

  return gst_caps_make_writable (gst_caps_is_fixed (wanted)
          ? gst_mcx_caps_translate (wanted, src)
          : gst_pad_get_pad_template_caps (src));
}
