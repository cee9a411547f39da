extends: scr
reserved: null
