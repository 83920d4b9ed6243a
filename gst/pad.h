/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The elements' pads, which come in pairs: their events, queries and links. */
#pragma once

#include "element.h"

typedef struct _GstMcxPad GstMcxPad;
struct _GstMcxPad {
  GstPad parent;

  McxTraffic traffic;
  /* A sink pad owns its src pad, so that a pair can be released while its
   * packets flow. Neither field changes. */
  GstPad *src; /* of a sink pad */
  GWeakRef sink; /* of a src pad */
  gint caps_outdated; /* of a sink pad; atomic */
  GstClockTime last_time; /* of an encoder's sink pad; under its stream lock */
};

#define GST_MCX_PAD(pad) ((GstMcxPad *) (pad))

/* The floating sink pad of a new pair. The caller sets its chain functions,
 * and then adds the pair. */
GstMcxPad *gst_mcx_pad_new_pair (McxTraffic traffic,
    GstPadTemplate *sink_template, const gchar *sink_name,
    GstPadTemplate *src_template, const gchar *src_name);

/* Reserves @name for a sink pad until its pair is removed, so that two threads
 * never request the same. FALSE where it is taken. */
gboolean gst_mcx_pad_claim_name (GstMcxElement *element, const gchar *name);

/* Adds both pads, or frees them where a name is taken. */
gboolean gst_mcx_pad_add_pair (GstMcxPad *sink, GstElement *element);

/* Stops both pads, and removes them. */
void gst_mcx_pad_remove_pair (GstMcxPad *sink, GstElement *element);

/* Every pad's event function, for a subclass that wraps it. */
gboolean gst_mcx_pad_event (GstPad *pad, GstObject *parent, GstEvent *event);

/* Whether @pad holds a sticky event of @type. */
gboolean gst_mcx_pad_has_event (GstPad *pad, GstEventType type);

/* Has each src pad send its caps again, ahead of its next packet. */
void gst_mcx_pad_outdate_caps (GstMcxElement *element);

/* Push what came of a buffer or list to the src pad of @sink. They take over
 * @buffer, which may be NULL, and @list, which may be empty. */
GstFlowReturn gst_mcx_pad_push (
    GstMcxPad *sink, GstMcxElement *element, GstBuffer *buffer);
GstFlowReturn gst_mcx_pad_push_list (
    GstMcxPad *sink, GstMcxElement *element, GstBufferList *list);
