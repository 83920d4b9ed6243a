/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The trial of all streams in a capture: sorts datagrams into subjects. */
#pragma once

#include "cause.h"
#include "mcxprobe/capture/frame.h"

#define MCX_SURVEY_MAX_STREAMS 4096U

typedef struct {
  const McxTerms *terms;
  GPtrArray *subjects; /* McxSubject, in the order of their first packets */
  GTimeSpan duration;
  guint64 cut; /* datagrams that the snap length cut */
  McxEntryCause cause;
  const McxSubject *culprit; /* the failing one that waits longest, or NULL */
  guint n_failed;
} McxFindings;

typedef struct McxSurvey McxSurvey;

/* @terms must outlive it. Fails where no receiver can be made. */
MCX_CHECKED McxSurvey *mcx_survey_new (const McxTerms *terms, GError **error);
void mcx_survey_free (McxSurvey *survey);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSurvey, mcx_survey_free)

/* Takes any frame, in the order of their numbers. */
void mcx_survey_feed (McxSurvey *survey, const McxFrame *frame);

/* Call it once. The result lives as long as @survey. */
const McxFindings *mcx_survey_finish (McxSurvey *survey);

/* The verdict in a sentence or two. */
gchar *mcx_findings_explain (const McxFindings *findings);
