/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstmcxkeydec.h"
#include "gstmcxkeyenc.h"

#define PACKAGE "gst-mcx"

static gboolean
plugin_init (GstPlugin *plugin)
{
  return GST_ELEMENT_REGISTER (mcxkeyenc, plugin) &&
      GST_ELEMENT_REGISTER (mcxkeydec, plugin);
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, mcx,
    "3GPP mission-critical media security: MIKEY-SAKKE and SRTP", plugin_init,
    MCX_VERSION, "LGPL", PACKAGE, "Unknown package origin")
