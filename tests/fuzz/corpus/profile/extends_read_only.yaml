extends: micrologic
status: {tripped: {bits: 2}, tripped_valid: {bits: 2}}
causes: {12: null}
