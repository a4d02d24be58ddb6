function lost = rsbf_cvx_reclaim()
% Goes back to the head of the path if a script has put its own CVX there.
% The keywords with words after them are methods of char, so they reach us wherever we are on the path.
persistent seen
lost = false;
if ~strcmp(path(), seen)
    here = fileparts(mfilename('fullpath'));
    lost = ~strncmp(which('cvx_end'), here, numel(here));
    if lost
        rsbf_cvx('front');
    end
    seen = path();
end
end
