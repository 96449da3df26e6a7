// An 8-bit processor with eight registers. Each instruction takes one cycle:
//   [15:12] operation  [11:9] destination  [8] operand is immediate  [7:0] immediate, or [2:0] source
module cpu (
    input  wire        clk,
    input  wire        rst_n,
    output reg  [7:0]  pc,
    input  wire [15:0] instruction,
    output wire [7:0]  address,
    output wire [7:0]  store_data,
    output wire        store,
    input  wire [7:0]  load_data
);
  localparam MOV = 4'd0, ADD = 4'd1, ADC = 4'd2, SUB = 4'd3, AND = 4'd4, OR = 4'd5, XOR = 4'd6, SHL = 4'd7,
             SHR = 4'd8, LOAD = 4'd9, STORE = 4'd10, CALL = 4'd11, JUMP = 4'd12, JZ = 4'd13, JNZ = 4'd14, JC = 4'd15;

  reg [7:0] registers[0:7];
  reg carry, zero;

  wire [3:0] operation = instruction[15:12];
  wire [2:0] destination = instruction[11:9];
  wire [7:0] left = registers[destination];
  wire [7:0] right = instruction[8] ? instruction[7:0] : registers[instruction[2:0]];
  wire [7:0] following = pc + 8'd1;

  reg [8:0] result;
  always @* begin
    case (operation)
      ADD:     result = left + right;
      ADC:     result = left + right + carry;
      SUB:     result = left - right;
      AND:     result = {carry, left & right};
      OR:      result = {carry, left | right};
      XOR:     result = {carry, left ^ right};
      SHL:     result = {1'b0, left} << right[2:0];
      SHR:     result = {carry, left >> right[2:0]};
      LOAD:    result = {carry, load_data};
      CALL:    result = {carry, following};
      default: result = {carry, right};
    endcase
  end

  wire writes = operation < STORE || operation == CALL;
  wire jumps = operation == CALL || operation == JUMP || (operation == JZ && zero) || (operation == JNZ && !zero)
            || (operation == JC && carry);

  assign address    = right;
  assign store_data = left;
  assign store      = operation == STORE;

  always @(posedge clk) if (writes) registers[destination] <= result[7:0];

  always @(posedge clk or negedge rst_n)
    if (!rst_n) {pc, carry, zero} <= 10'd0;
    else begin
      pc <= jumps ? right : following;
      if (writes) {carry, zero} <= {result[8], result[7:0] == 8'd0};
    end
endmodule
