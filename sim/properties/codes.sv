  // A single core of several codes. A number that names none is flagged, and is never searched.
  wire [3:0] f_loaded_code = `CORE(loader.frame_code);
  always @(posedge aclk) begin
    if (f_past && $past(aresetn && s_axis_tvalid && !s_axis_tready)) assume ($stable(s_axis_tdest));
    if (f_past && $past(aresetn && m_axis_tvalid && !m_axis_tready)) assert ($stable(m_axis_tdest));
    if (m_axis_tvalid) assert (m_axis_tuser[4] == (m_axis_tdest >= `CODES));
    if (m_axis_tvalid && m_axis_tuser[4]) assert (m_axis_tuser[3:0] == 2 && m_axis_tdata == 0);
    if (f_loaded && f_loaded_code >= `CODES) assert (`CORE(loader.frame_malformed));
    if (f_state != 0 && m_axis_tdest >= `CODES) assert (!f_searching && m_axis_tuser[1]);
    no_such_code: cover (f_out && m_axis_tuser[4]);
    last_code: cover (f_out && m_axis_tdest == `CODES - 1 && m_axis_tuser[1:0] == 0);
  end

`ifdef QUEUE
`elsif RECOVERY_SLOTS
`else
  // Each result has the code that came with the first beat of its own frame.
  reg f_within = 0;
  reg [3:0] f_coming, f_oldest, f_newest;
  wire [3:0] f_arriving = f_within ? f_coming : s_axis_tdest;
  always @(posedge aclk) begin
    if (f_beat) {f_within, f_coming} <= {!s_axis_tlast, f_arriving};
    if (!aresetn) f_within <= 0;
    if (f_out) f_oldest <= f_newest;
    if (f_in) f_newest <= f_arriving;
    if (f_in && f_pending == f_out) f_oldest <= f_arriving;

    if (f_state != 0) assert (m_axis_tdest == f_oldest);
    assert (f_within == (`CORE(loader.count) != 0 || `CORE(loader.too_long)));
    if (f_within) assert (f_loaded_code == f_coming && !f_loaded);
    if (f_loaded) assert (f_loaded_code == f_newest && (f_state != 0 || f_oldest == f_newest));
  end
`endif
