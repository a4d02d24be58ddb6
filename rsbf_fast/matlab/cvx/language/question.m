function y = question(x, varargin)
% Each question about an expression that only the worker can answer.
global rsbf_tape rsbf_records
x = as_expression(x, 'question');
request = rsbf_cvx_request(rsbf_tape, rsbf_records, x.entries(:).');
request.asks = true;
reply = rsbf_cvx('solve', request);
y = reply.('question');
if strcmp('question', 'cvx_value')
    y = reshape(y, size(x.entries));
else
    y = y ~= 0;
end
end
