mqtt:
	url: ws://h
