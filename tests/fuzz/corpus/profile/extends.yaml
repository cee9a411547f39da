extends: na8
settings:
  long_delay_time: null
  earth_fault_time: {scale: 0.01}
