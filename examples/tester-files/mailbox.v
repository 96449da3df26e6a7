// Passes a word from one clock domain to another, with a toggle handshake. It has what real designs have and scan
// dislikes: two clocks, a reset that a flip-flop releases, a divided clock and a falling-edge register.
module mailbox (
  input send_clk, read_clk, rst_n, send,
  input [3:0] word,
  output busy,
  output reg [3:0] received,
  output reg [1:0] slow_count
);
  reg request, half_clk;
  reg [3:0] held, settled;
  reg [1:0] answer, released;
  reg [2:0] seen;

  assign busy = request != answer[1];
  always @(posedge send_clk or negedge rst_n)
    if (!rst_n) {request, answer, half_clk} <= 0;
    else begin
      request <= request ^ (send && !busy);
      answer <= {answer[0], seen[2]};
      half_clk <= !half_clk;
    end
  always @(posedge send_clk) if (send && !busy) held <= word;
  always @(posedge half_clk or negedge rst_n)
    if (!rst_n) slow_count <= 0;
    else slow_count <= slow_count + 1;

  always @(posedge read_clk or negedge rst_n)
    if (!rst_n) released <= 0;
    else released <= {released[0], 1'b1};
  wire read_rst_n = released[1];
  always @(posedge read_clk or negedge read_rst_n)
    if (!read_rst_n) seen <= 0;
    else seen <= {seen[1:0], request};
  always @(posedge read_clk) if (seen[2] != seen[1]) settled <= held;
  always @(negedge read_clk) received <= settled;
endmodule
