# One real board with a DCA1000. Put in your own port (ls /dev/serial/by-id) and the two addresses.
sensors:
  - name: front
    position: [0.0, 0.0, 0.0]
    board: awr1843boost  # docs/boards.md lists the others, each with its profile
    profile: xwr1843-card.cfg
    source:
      type: dca1000
      cli_port: /dev/serial/by-id/YOUR-BOARD-if00
      card_address: YOUR-CARD  # 192.168.33.180 as it leaves the factory
      host_address: YOUR-HOST  # such a card sends to 192.168.33.30
