/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Push to talk. Each press has a pipeline, and so an SSRC, of its own, and the
 * microphone is open for that long only:
 *
 *   microphone ! voamrwbenc ! rtpamrpay ! mcxkeyenc ! udpsink
 */
#pragma once

#include "console.h"

/* Talks to @group and no other, or leaves a notice that says why not. */
void talk_start (Console *console, Group *group);

/* Ends the talk, if there is one. */
void talk_stop (Console *console);

/* Ends the talk if its group has lost its key or its address. */
void talk_check (Console *console);
