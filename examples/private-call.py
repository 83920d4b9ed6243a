#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Runs a one-second private call over loopback UDP, and prints the talker.

In `meson devenv -C build`, or with gst-mcx installed:

  mcxkey kms init kms --uri kms.example.org
  mcxkey kms issue kms sip:alice@example.org --out alice
  mcxkey kms issue kms sip:bob@example.org --out bob
  private-call.py alice bob sip:bob@example.org
"""

import argparse
import sys

try:
    import gi
    gi.require_version("Gst", "1.0")
    gi.require_version("Mcx", "1.0")
    from gi.repository import GLib, Gst, Mcx
except (ImportError, ValueError) as missing:
    sys.exit(f"{missing}: install python3-gi, gir1.2-gstreamer-1.0 and "
             "gst-mcx, or run this in `meson devenv -C build`")

# Both ends in one pipeline, with only the network between them.
PIPELINE = """
audiotestsrc is-live=true samplesperbuffer=320 num-buffers=50
  ! voamrwbenc ! rtpamrpay ! mcxkeyenc name=caller role=initiator
  ! udpsink name=out host=127.0.0.1 async=false
udpsrc name=in address=127.0.0.1 port=0 reuse=false num-buffers=50
  caps="application/x-srtp, media=audio, clock-rate=16000,
        encoding-name=AMR-WB, octet-align=(string)1"
  ! mcxkeydec name=callee ! rtpamrdepay ! amrwbdec ! fakesink async=false
"""


def make_keyring(identity: str) -> Mcx.Keyring:
    keyring = Mcx.Keyring()
    keyring.add_identity(identity)
    return keyring


def print_key(_: Mcx.Keyring, key: Mcx.Key, state: Mcx.KeyState) -> None:
    print(f"key {key.get_id():08x}: {state.value_nick}")


def follow(bus: Gst.Bus) -> None:
    """Prints each talker until the call ends, and raises its error."""
    kinds = Gst.MessageType
    wanted = kinds.ELEMENT | kinds.WARNING | kinds.ERROR | kinds.EOS
    while message := bus.timed_pop_filtered(10 * Gst.SECOND, wanted):
        if message.type == kinds.EOS:
            return
        if message.type == kinds.ERROR:
            raise message.parse_error()[0]
        if message.type == kinds.WARNING:
            print(message.parse_warning()[0].message, file=sys.stderr)
        elif message.has_name("mcx-talker"):
            # The URI is the far side's text: !r escapes control characters.
            print(f"talker: {message.get_structure().get_string('uri')!r}")
    raise GLib.Error("the call did not end: packets were lost")


def call(caller: Mcx.Keyring, callee: Mcx.Keyring, callee_uri: str) -> None:
    pipeline = Gst.parse_launch(PIPELINE)
    encoder = pipeline.get_by_name("caller")
    decoder = pipeline.get_by_name("callee")
    encoder.props.keyring = caller
    encoder.props.peer = callee_uri
    decoder.props.keyring = callee
    try:
        # The encoder makes the call's key as it starts. Between two programs,
        # its offer travels in the SDP of the INVITE.
        started = pipeline.set_state(Gst.State.PAUSED)
        if started != Gst.StateChangeReturn.FAILURE:
            callee.add_mikey(encoder.props.offer)
            port = pipeline.get_by_name("in").props.port
            pipeline.get_by_name("out").props.port = port
            pipeline.set_state(Gst.State.PLAYING)
        follow(pipeline.get_bus())
        _, packets = decoder.props.stats.get_uint64("packets")
        print(f"packets heard: {packets}")
    finally:
        pipeline.set_state(Gst.State.NULL)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("caller", help="the caller's identity: file or folder")
    parser.add_argument("callee", help="the called user's identity")
    parser.add_argument("callee_uri", help="the called user's MC service ID")
    arguments = parser.parse_args()

    Gst.init(None)
    try:
        callee = make_keyring(arguments.callee)
        callee.connect("key-changed", print_key)
        call(make_keyring(arguments.caller), callee, arguments.callee_uri)
    except GLib.Error as error:
        sys.exit(f"{parser.prog}: {error.message}")


if __name__ == "__main__":
    main()
