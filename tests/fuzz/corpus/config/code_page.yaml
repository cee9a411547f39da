# цех
mqtt: {}
