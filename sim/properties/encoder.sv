  // The properties of the encoder's ports. proofs.py puts this text inside the exported module.
  // Inputs are free: any beats, any stalls, and a reset at any time. SKID is 1 with a skid buffer.
  reg f_past = 0;
  reg [1:0] f_pending = 0;  // beats in, less beats out
  wire f_in = s_axis_tvalid && s_axis_tready, f_out = m_axis_tvalid && m_axis_tready;

  // The side bits of a beat are those that pass through unchanged.
`ifdef CODES
  wire [3:0] f_code_in = s_axis_tdest, f_code_out = m_axis_tdest;
  always @(posedge aclk) if (m_axis_tvalid) begin
    assert (m_axis_tuser == (m_axis_tdest >= `CODES));
    if (m_axis_tuser) assert (m_axis_tdata == 0);
  end
`else
  wire [3:0] f_code_in = 0, f_code_out = 0;
`endif
  wire [20:0] f_side_in = {f_code_in, s_axis_tlast, s_axis_tid};
  wire [20:0] f_side_out = {f_code_out, m_axis_tlast, m_axis_tid};
  reg [20:0] f_oldest, f_newest;  // the side bits of the pending beats

  always @(posedge aclk) begin
    f_past <= 1;
    f_pending <= aresetn ? f_pending + f_in - f_out : 0;
    if (f_out) f_oldest <= f_newest;
    if (f_in) f_newest <= f_side_in;
    if (f_in && f_pending == f_out) f_oldest <= f_side_in;
    if (!f_past) assume (!aresetn);

    // A codeword is offered whenever one is owed. So it comes a clock after its beat, unless the
    // codeword before it is still there, and none is lost or made up.
    assert (m_axis_tvalid == (aresetn && f_pending != 0));
    assert (f_pending <= 1 + `SKID);
    if (m_axis_tvalid) assert (f_side_out == f_oldest);
    if (f_past && aresetn && $past(m_axis_tvalid && !m_axis_tready)) assert ($stable(m_axis_tdata));

    cover (f_past && $past(s_axis_tvalid && !s_axis_tready && aresetn) && f_in);
    cover (f_past && $past(f_in && f_out) && f_in && f_out);
    cover (f_pending == 1 + `SKID && !aresetn);
  end

  if (`SKID == 0) begin
    always @(posedge aclk) assert (s_axis_tready == (aresetn && (m_axis_tready || !m_axis_tvalid)));
  end else begin
    always @(posedge aclk) assert (s_axis_tready == (aresetn && f_pending != 2));
  end
