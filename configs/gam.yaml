# Golden angle modulation with 16 points and a neural receiver, as in He et al.
stop: {blocks: 4e6}

code: {type: gam, order: 16, oversampling: 4, decoder: neural}   # or ml

channel:
  - {type: awgn, ebn0_db: 10}
