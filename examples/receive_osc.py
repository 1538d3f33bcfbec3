"""Prints what `nasion live DECODER --osc 127.0.0.1:9000` sends. Run it as: python receive_osc.py 9000"""

import sys

from pythonosc import dispatcher, osc_server

routes = dispatcher.Dispatcher()
routes.map("/nasion/selection", lambda address, name: print("selected", name, flush=True))
routes.map("/nasion/probability/*", lambda address, value: print(address, f"{value:.2f}", flush=True))
osc_server.BlockingOSCUDPServer(("127.0.0.1", int(sys.argv[1])), routes).serve_forever()
