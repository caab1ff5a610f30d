# Uncoded 16-QAM. Try: iqloop sim qam --sweep channel.awgn.ebn0_db=0:12:2
frame: 8192
stop: {blocks: 1e7}

code: {type: uncoded, modulation: 16qam}

channel:
  - {type: awgn, ebn0_db: 10}
