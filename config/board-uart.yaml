# One real board on USB, without a capture card. Put in your own ports: ls /dev/serial/by-id
slot_s: 0.1
sensors:
  - name: front
    position: [0.0, 0.0, 0.0]
    board: awr1843boost  # docs/boards.md lists the others, each with its profile
    profile: xwr1843-uart.cfg
    source:
      type: uart
      cli_port: /dev/serial/by-id/YOUR-BOARD-if00
      data_port: /dev/serial/by-id/YOUR-BOARD-if03
