// Is high while `count` is below a duty that changes only at a tick.
module pwm (input clk, input rst_n, input tick, input [3:0] count, input [3:0] duty, output reg level);
  reg [3:0] held;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) {held, level} <= 0;
    else begin
      if (tick) held <= duty;
      level <= count < held;
    end
endmodule
