// A signed 10 x 10 multiply-accumulate unit in two pipeline stages. The sum saturates.
module mac (
    input  wire               clk,
    input  wire               rst_n,
    input  wire               valid,
    input  wire               clear,
    input  wire signed [9:0]  a,
    input  wire signed [9:0]  b,
    output reg  signed [23:0] sum,
    output reg                saturated
);
  reg signed [19:0] product;
  reg               pending;

  wire signed [24:0] wide = sum + product;
  wire overflow = wide[24] != wide[23];

  always @(posedge clk) if (valid) product <= a * b;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      pending   <= 1'b0;
      sum       <= 24'sd0;
      saturated <= 1'b0;
    end else begin
      pending <= valid;
      if (clear) begin
        sum       <= 24'sd0;
        saturated <= 1'b0;
      end else if (pending) begin
        sum       <= overflow ? {wide[24], {23{~wide[24]}}} : wide[23:0];
        saturated <= saturated | overflow;
      end
    end
endmodule
