/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A frame that outlives the reader's next call. */
#pragma once

#include "frame.h"

/* A deep copy of @frame, in one block of *@size bytes that g_free() frees. */
McxFrame *mcx_frame_copy (const McxFrame *frame, gsize *size);
