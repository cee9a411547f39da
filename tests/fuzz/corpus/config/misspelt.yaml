mqtt: {url: "ws://h"}
buses: [{port: /a, devices: [{name: a, model: mine, adress: 1}]}]
