/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The elements, for the plugin and for programs that link them statically. */
#pragma once

#include <gst/gst.h>

GST_ELEMENT_REGISTER_DECLARE (mcxkeyenc);
GST_ELEMENT_REGISTER_DECLARE (mcxkeydec);
