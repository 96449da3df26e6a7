// A free-running timer that raises an alarm at a set time. Random patterns hardly ever match all 20 bits.
module alarm (
    input  wire        clk,
    input  wire        set,
    input  wire [19:0] time_in,
    output reg         ringing
);
  reg [19:0] now, due;

  always @(posedge clk) begin
    now <= set ? 20'd0 : now + 20'd1;
    if (set) due <= time_in;
    ringing <= !set && (ringing || now == due);
  end
endmodule
